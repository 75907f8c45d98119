"""The measures of finished runs that single papers define."""
