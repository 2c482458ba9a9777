"""A care team's programme: the morning list, a patient's course, monitoring days and rosters."""
