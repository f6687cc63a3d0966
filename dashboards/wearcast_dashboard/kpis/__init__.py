"""The KPIs page and its printable monthly report."""
