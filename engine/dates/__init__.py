"""Business-day calendars and rebalance schedules."""
