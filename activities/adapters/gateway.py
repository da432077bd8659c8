"""The signalling gateway. It is only ever asked for restrictions, or told that one has ended."""

import httpx

from activities.adapters import NotDelivered
from activities.register.outbox import Parcel
from states.records import Delivery


class Gateway:
    name = "gateway"

    def __init__(self, url: str, token: str | None, timeout: float) -> None:
        self._url = url
        self._http = httpx.AsyncClient(
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=timeout,
            trust_env=False,
        )

    def addresses(self, delivery: Delivery) -> list[str]:
        return [""] if delivery.kind == "signal" else []

    async def send(self, parcel: Parcel, address: str) -> None:
        try:
            answer = await self._http.post(
                self._url, json=parcel.delivery.signal, headers={"Idempotency-Key": parcel.key}
            )
        except httpx.HTTPError as error:
            raise NotDelivered(f"no answer ({type(error).__name__})") from error
        if not answer.is_success:
            raise NotDelivered(f"HTTP {answer.status_code}")

    async def close(self) -> None:
        await self._http.aclose()
