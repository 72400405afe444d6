"""PIE programs in C++ and Java. Their other halves, which `gql app package` builds in, are in `shell/sdk/`."""
