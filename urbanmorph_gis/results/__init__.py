"""Each analysis or model, run on a map: what it found, in metres, and the layers made from that."""
