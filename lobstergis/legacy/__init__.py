"""Methods kept so that stored studies give their old numbers. Nothing new may build on them."""
