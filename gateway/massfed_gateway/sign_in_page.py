"""The form that asks for an access token."""

from html import escape

from aiohttp import web


def sign_in_page(destination: str, refused: bool) -> web.Response:
    page = f"""<!doctype html><html lang="en"><title>Sign in</title>
<form method="post" action="/sign-in">{"<p>That token is not accepted.</p>" if refused else ""}
<input type="hidden" name="next" value="{escape(destination)}">
<label>Access token <input type="password" name="token"></label><button>Sign in</button></form>"""
    return web.Response(text=page, content_type="text/html")
