from django.urls import path

from web.planner import area, calculators, catalogue, criteria, editor, plans, rooms, studies

urlpatterns = [
    path("calculators", calculators.calculators, name="calculators"),
    path("rooms", rooms.rooms, name="rooms"),
    path("studies", studies.studies, name="studies"),
    path("studies/<int:number>", studies.study, name="study"),
    path("studies/<int:number>/overview", studies.overview, name="overview"),
    path("studies/<int:number>/area", area.area, name="area"),
    path("studies/<int:number>/criteria", criteria.criteria, name="criteria"),
    path("studies/<int:number>/models", catalogue.models, name="models"),
    path("studies/<int:number>/plans", plans.plans, name="plans"),
    path("studies/<int:number>/compare", plans.compare, name="compare"),
    path("plans/<int:number>", editor.plan, name="plan"),
    path("plans/<int:number>/edit", editor.edit),
    path("plans/<int:number>/commission", plans.commission, name="commission"),
    path("plans/<int:number>/files/<name>", editor.download, name="download"),
    path("plans/<int:number>/<slug:what>", editor.question),
]
