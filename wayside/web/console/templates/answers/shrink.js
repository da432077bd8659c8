// A phone's photo has several megabytes, which a poor signal does not carry. Without scripts it goes whole.
const LONGEST_SIDE = 2000, form = document.getElementById("photos"), input = form.elements.photo;
async function shrunk(file) {
  try {
    const image = await createImageBitmap(file), scale = LONGEST_SIDE / Math.max(image.width, image.height);
    if (scale >= 1) return file;
    const canvas = new OffscreenCanvas(image.width * scale, image.height * scale);
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    return new File([await canvas.convertToBlob({ type: "image/jpeg", quality: 0.85 })], file.name);
  } catch {
    return file;
  }
}
form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const files = new DataTransfer();
  for (const file of [...input.files]) files.items.add(await shrunk(file));
  input.files = files.files;
  form.querySelector("[role=status]").hidden = false;
  form.submit();
});
