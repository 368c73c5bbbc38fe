from web.pages.words import later

ROLES = {
    "viewer": later("Viewer"),
    "dispatcher": later("Dispatcher"),
    "technician": later("Technician"),
    "planner": later("Planner"),
    "admin": later("Administrator"),
}
RIGHTS = {
    "read": later("Only read"),
    "maintain": later("Read, accept faults and keep records"),
    "dispatch": later("Everything, sounding included"),
}
