"""The Streamlit dashboard. It holds no statistics: every number comes from sae_core."""
