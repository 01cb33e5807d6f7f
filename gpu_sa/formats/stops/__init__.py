"""A planner's list of stops: what its columns and rows mean."""
