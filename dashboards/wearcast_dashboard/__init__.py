"""The Streamlit dashboard. It reads the HTTP API and nothing else; its modules are private."""
