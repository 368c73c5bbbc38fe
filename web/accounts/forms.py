"""The forms for users, passwords and tokens."""

from typing import Any

from django import forms
from django.contrib.auth.forms import UsernameField
from django.contrib.auth.password_validation import validate_password

from control.dispatch.scope import EVERYWHERE
from web.accounts.models import User
from web.accounts.roles import RIGHTS, ROLES
from web.accounts.tokens import MAX_DAYS, MAX_NAME_LENGTH
from web.pages.forms import Form, Regions, offer, region_choices
from web.pages.words import later, t


def secret(label: Any, purpose: str, **options: Any) -> forms.CharField:
    widget = forms.PasswordInput({"autocomplete": purpose})
    return forms.CharField(label=label, widget=widget, strip=False, max_length=200, **options)


class Named(Form):
    name = forms.RegexField(
        r"^[\w.@+-]+\Z",
        label=later("User name"),
        max_length=150,
        strip=True,
        error_messages={"invalid": later("Use letters, digits and @ . + - _, with no spaces.")},
    )

    def clean_name(self) -> str:
        name = User.normalize_username(self.cleaned_data["name"])
        if User.objects.filter(username=name).exists():
            raise forms.ValidationError(t("That name is taken."))
        return str(name)


class Chosen(Form):
    password = secret(
        later("New password"),
        "new-password",
        validators=[validate_password],
        help_text=later("At least 10 characters."),
    )
    again = secret(later("The same again"), "new-password")

    def clean_again(self) -> None:
        if self.cleaned_data["again"] != self.data.get("password"):
            raise forms.ValidationError(t("The two differ."))


class FirstUser(Chosen, Named):
    do, submit = "first", later("Create the administrator")


class SignIn(forms.Form):
    username = UsernameField(max_length=150)
    password = forms.CharField(strip=False, max_length=200)
    code = forms.CharField(required=False, max_length=100)


class Confirmed(Form):
    field_order = ["present"]
    present = secret(later("Present password"), "current-password")


class NewPassword(Confirmed, Chosen):
    do, submit = "password", later("Change the password")


class CodesOn(Confirmed):
    do, submit = "codes-on", later("Turn codes on")
    code = forms.CharField(
        label=later("The app's code"),
        max_length=100,
        widget=forms.TextInput({"autocomplete": "one-time-code", "inputmode": "numeric"}),
    )


class CodesOff(Confirmed):
    do, submit = "codes-off", later("Turn codes off")


class Rights(Form):
    role = forms.ChoiceField(label=later("Role"), choices=ROLES)
    regions = Regions(
        label=later("Only in these regions"),
        required=False,
        help_text=later("Each includes all below it. With none ticked, everywhere."),
    )

    def __init__(self, *data: Any, **options: Any) -> None:
        super().__init__(*data, **options)
        offer(self, "regions", region_choices(EVERYWHERE))


class NewUser(Rights, Named):
    do, submit = "add", later("Add the user")


class ChangedUser(Rights):
    do, submit = "change", later("Save")
    active = forms.BooleanField(label=later("May sign in and use tokens"), required=False)


class NewToken(Confirmed):
    do, submit = "token", later("Make a token")
    field_order = ["name", "right", "days", "present"]
    present = secret(later("Your password"), "current-password")
    name = forms.CharField(label=later("What it is for"), max_length=MAX_NAME_LENGTH)
    right = forms.ChoiceField(label=later("What it may do"))
    days = forms.IntegerField(
        label=later("Days that it lasts"),
        required=False,
        min_value=1,
        max_value=MAX_DAYS,
        help_text=later("If empty, until it is revoked."),
    )
    regions = Regions(
        label=later("Only in these regions"),
        required=False,
        help_text=later("With none ticked, wherever its user may."),
    )

    def __init__(self, *data: Any, user: User) -> None:
        super().__init__(*data)
        offer(self, "right", [(right.value, RIGHTS[right]) for right in user.rights])
        offer(self, "regions", region_choices(user.scope()))
