"""From a Block to a Recording: units, events and epochs as plain arrays on one clock."""
