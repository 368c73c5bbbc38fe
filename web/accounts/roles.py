from web.pages.words import later

ROLES = {
    "viewer": later("Viewer"),
    "dispatcher": later("Dispatcher"),
    "technician": later("Technician"),
    "planner": later("Planner"),
    "admin": later("Administrator"),
}
