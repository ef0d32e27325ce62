"""The growth curve and its estimators from tag records."""
