"""Remedies written into a spec, such as +outlier(1955-04). Each is some regressors that follow from the calendar."""
