"""Routes and their structure: the routegram, netgram and hetgram (Marshall 2005)."""
