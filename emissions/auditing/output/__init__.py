"""Finished figures as text and as a page. Nothing here reads trips or prices them."""
