"""The form that downloads a selection, or a list of compounds, in any format."""

from aiohttp import web

from massfed.api.export import MAX_COMPOUNDS
from massfed.errors import MassfedError
from massfed_gateway.federation.audience import kept_here
from massfed_gateway.portal.facets import filter_options
from massfed_gateway.portal.forms import read_form
from massfed_gateway.portal.pages.record_search import CRITERIA, OPTIONS, download_selection
from massfed_gateway.portal.parameters import Parameters
from massfed_gateway.portal.rendering import page


async def get_form(request: web.Request) -> web.Response:
    return await _page(request, Parameters(request.query.items()))


async def post_form(request: web.Request) -> web.StreamResponse:
    form, _ = await read_form(request)
    with kept_here(form.get("upstream") == "no"):
        try:
            return await download_selection(request, form)
        except MassfedError as error:
            return await _page(request, form, error)


async def _page(
    request: web.Request, form: Parameters, error: MassfedError | None = None
) -> web.Response:
    return await page(
        request,
        "download.html",
        error=error,
        parameters=form,
        form=form,
        answer=None,
        criteria=form.only(*CRITERIA),
        carried=form.only(*CRITERIA, *OPTIONS).without("cursor", "spectra"),
        filters=await filter_options(request, form),
        most_compounds=MAX_COMPOUNDS,
    )


ROUTES = [web.get("/download", get_form), web.post("/download", post_form)]
