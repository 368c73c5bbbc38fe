"""Several forms and buttons share a page. Each names itself in the field `do`."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from django import forms
from django.contrib import messages
from django.core.paginator import Page, Paginator
from django.db import OperationalError
from django.http import HttpRequest

from control import ControlError
from control.dispatch.scope import Scope
from web.pages.frame import Done, require
from web.pages.sentences import sentence
from web.pages.words import alphabetic, t

ROWS_A_PAGE = 50


class Form(forms.Form):
    do = ""
    submit: Any = ""

    def __init__(self, *data: Any, **options: Any) -> None:
        options |= {"auto_id": f"{self.do}-%s", "label_suffix": ""}
        super().__init__(*data, **options)


Kind = TypeVar("Kind", bound=Form)


def handle(
    request: HttpRequest,
    kind: type[Kind],
    act: Callable[[dict[str, Any]], object],
    may: bool = True,
    **options: Any,
) -> Kind | None:
    """The form to show, or None if the user may not use it. `act` may return a notice."""
    if request.POST.get("do") != kind.do:
        return kind(**options) if may else None
    require(may)
    form = kind(request.POST, request.FILES, **options)
    if form.is_valid() and (refusal := _attempt(request, lambda: act(form.cleaned_data))):
        form.add_error(None, refusal)
    return form


def button(request: HttpRequest, do: str, act: Callable[[str], object], may: bool = True) -> None:
    """`act` gets the field `which`, which names the row that the button is in."""
    if request.POST.get("do") == do:
        require(may)
        messages.error(request, _attempt(request, lambda: act(request.POST.get("which", ""))))
        raise Done(request.get_full_path())


def warn(request: HttpRequest, warnings: Iterable[str]) -> None:
    for warning in warnings:
        messages.warning(request, sentence(warning))


def paged(request: HttpRequest, rows: Any) -> dict[str, Any]:
    part: Page[Any] = Paginator(rows, ROWS_A_PAGE).get_page(request.GET.get("page"))
    query = request.GET.copy()
    query.pop("page", None)
    return {"rows": part, "query": query.urlencode()}


class Regions(forms.MultipleChoiceField):
    """Codes, ticked in a list that can be searched."""

    widget = forms.CheckboxSelectMultiple(attrs={"class": "ticks"})


def region_choices(scope: Scope) -> list[tuple[str, str]]:
    """With its parent, since many hromadas share a name."""
    rows = scope.regions().values_list("code", "name", "parent__name")
    choices = [(code, f"{name} ({parent})" if parent else name) for code, name, parent in rows]
    return sorted(choices, key=lambda choice: alphabetic(choice[1]))


def offer(form: forms.BaseForm, field: str, choices: Iterable[tuple[Any, Any]]) -> None:
    form.fields[field].choices = list(choices)  # type: ignore[attr-defined]


def day_field(label: Any, **options: Any) -> forms.DateField:
    widget = forms.DateInput({"type": "date", "min": "1990-01-01"}, format="%Y-%m-%d")
    return forms.DateField(label=label, widget=widget, **options)


class Files(forms.FileField):
    class FilesInput(forms.FileInput):
        allow_multiple_selected = True

    widget = FilesInput

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_empty_file=True, **options)  # whoever reads it will name it

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        one = super().clean
        return [one(each) for each in data] if data or not self.required else one(None)


def _attempt(request: HttpRequest, act: Callable[[], object]) -> str:
    """Gives the refusal, or else leaves for the page again."""
    try:
        notice = act()
    except ControlError as error:
        return sentence(error)
    except (OperationalError, OSError) as error:
        return t("It could not be stored ({cause}). Try again.", cause=error)
    messages.success(request, notice if isinstance(notice, str) else t("Saved."))
    raise Done(request.get_full_path())
