"""The HTTP API. It needs the extra [server], and uses only the public names of gql."""
