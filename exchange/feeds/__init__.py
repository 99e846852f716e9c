"""The publishers of the Rule 718 feeds: the engine's events, as each stream words them."""
