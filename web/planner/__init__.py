"""The planner's pages. Whatever needs the GIS stack is in `work`, and runs in other processes."""
