"""No-fly zones: GeoJSON, ED-318, ED-269, KML and OpenAIR."""
