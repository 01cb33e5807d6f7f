"""What a route has to keep: its time, its windows, its load and its drones' batteries.

Each rule has one file with three parts: a state that goes forward along the route, one that goes
back, and a test that prices an insertion from those two without walking the route.
"""
