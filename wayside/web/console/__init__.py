"""The console: server-rendered pages, with no build step and nothing loaded from outside.

To add a page
-------------
1. Write a module here::

       router = console_router()            # HTML errors, CSP, kept out of OpenAPI

       @router.get("/things")
       async def things(ctx: SignedIn) -> Response:     # signed in, or sent to sign in
           access.require(ctx.actor, *access.READERS)
           rows = await ctx.services.database.read(...)
           return await ctx.page("things.html", rows=rows)

       @router.post("/things")
       async def add_thing(ctx: SignedIn) -> Response:  # the CSRF token is already checked
           thing = forms.parse(Thing, ctx.form)        # or ctx.form.get("name", "")
           ...                                           # raise Refusal(409, msg("...")) to refuse
           return redirect("/things")

2. Add its router to `ROUTERS` in `routes.py` and, if it has a place in the menu, a line to
   `navigation.py`.
3. Write `templates/things.html`::

       {% extends "layout.html" %}{% import "parts.html" as parts %}
       {% block title %}{{ _("Things") }}{% endblock %}
       {% block main %}<h1>{{ _("Things") }}</h1>
         <form id="add" method="post" action="/things" data-send class="panel fields">
           {{ parts.csrf(ctx.csrf) }}{{ parts.fields("add", fields) }}
           <button class="primary">{{ _("Add") }}</button></form>
       {% endblock %}

Templates
---------
`_("literal {x}", x=...)` translates. A `Text` prints in the reader's language and a `datetime` in
local time. Everything is escaped. The CSP allows no inline script and no `style` attribute;
draw with SVG attributes and classes. `parts.html` has the macros, and `static/console.css` the
classes: `panel`, `columns`, `stack`, `row`, `fields`, `filters`, `facts` (a dl), `scroll` (round a
table), `tag`, `notice` (each with `good`, `warn` or `bad`), `muted`, `button`, `primary`.

Forms
-----
`forms.fields_of(Model)` and `forms.parse(Model, ctx.form)` serve any pydantic model whose fields
have titles. Give each `Literal` value a line in `words.CHOICES`. A form with `data-send` and an
`id` is sent by script: a refusal appears inside it, what was typed stays, and a redirect to the
same page refreshes it in place. Its route must answer with `redirect`.

Live pages
----------
Pass `watch=[...]` to `ctx.page`, and the page fetches itself again and patches `<main>` when
one of these changes: a case's id, `subject/ID` (any case of a detector or line), `kind/KIND`, or
`any`. Half-typed forms and open `<details>` survive; give each an `id`.

Cases
-----
`/cases/ID` shows any kind of case, and the board lists it. A kind adds its own panel as
`templates/kinds/KIND.html`, which gets `case`. The alarms of one train share a card: see
`trains.py`. To put report forms on another
page, use `actions.actions_for(case, actor)` with the macros `parts.next_actions` and
`parts.other_reports`; they post to `/cases/ID/reports`. Where there is no case yet, build the form
with `forms.fields_of(SomeReport)` and read it with `forms.values_of`.
"""
