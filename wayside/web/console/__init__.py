"""The console: server-rendered pages, with no build step and nothing loaded from outside.

A page is a route on a `console_router()` that is listed in `routes.py`, and perhaps in
`frame/navigation.py`. The type of its `ctx` (`Reader`, `Admin`, ...) says who may use it, and
checks a form's CSRF token. `lookup/searching.py` is a short example, and `templates/parts.html` has
the macros.

- **Templates.** `_("literal {x}", x=...)` translates. A `Text` prints in the reader's language and
  a `datetime` in local time. The CSP allows no inline script and no `style` attribute, so draw with
  SVG attributes and the classes in `static/console.css`.
- **Forms.** `forms.fields_of(Model)` and `forms.parse(Model, ctx.form)` serve any pydantic model
  whose fields have titles. Give each `Literal` value a line in `words.CHOICES`. A form with
  `data-send` and an `id` is sent by script: a `Refusal` appears inside it, and what was typed
  stays. Its route must answer with `redirect`.
- **Live pages.** With `watch=[...]` a page fetches itself again when one of these changes: a case's
  id, `subject/ID` (any case of a detector or line), `kind/KIND`, or `any`. Half-typed forms and
  open `<details>` survive if they have an `id`.
- **Cases.** `/cases/ID` and the board show any kind of case. A kind adds its own panel as
  `templates/kinds/KIND.html`. For report forms on another page, give `actions.actions_for` to the
  macros `parts.next_actions` and `parts.other_reports`.
"""
