"""What routes are handed."""

from typing import Annotated

from fastapi import Depends, Request

from yure_aggregator.web.live import Live
from yure_aggregator.web.site import WebSite


async def _site(request: Request) -> WebSite:
    return request.app.state.site


async def _live(request: Request) -> Live:
    return request.app.state.live


TheSite = Annotated[WebSite, Depends(_site)]
TheLive = Annotated[Live, Depends(_live)]
