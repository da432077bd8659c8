// Forms are sent as fields, so each chosen file becomes one: its name, and its bytes in base64.
"use strict";

document.addEventListener("change", async ({ target }) => {
  if (target.type !== "file") return;
  const encoded = (file) =>
    new Promise((resolve) => {
      const reader = new FileReader();
      reader.onload = () => resolve(`${file.name}:${reader.result.split(",")[1] ?? ""}`);
      reader.readAsDataURL(file);
    });
  const values = await Promise.all([...target.files].map(encoded));
  target.form.querySelectorAll("[name=file]").forEach((field) => field.remove());
  target.form.append(...values.map((value) => Object.assign(document.createElement("input"), { type: "hidden", name: "file", value })));
});
