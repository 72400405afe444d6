package gql.pie;

import java.util.function.Function;

/** The arguments of the CALL, with the defaults of the signature file. A missing one is null. */
public final class JSONObject {
    private final Runner.Host host;

    JSONObject(Runner.Host host) { this.host = host; }

    public boolean containsKey(String name) { return getString(name) != null; }

    public String getString(String name) { return host.config(name); }

    public Double getDouble(String name) { return parsed(name, Double::valueOf); }

    public Long getLong(String name) { return parsed(name, Long::valueOf); }

    public Integer getInteger(String name) { return parsed(name, Integer::valueOf); }

    public Boolean getBoolean(String name) { return parsed(name, Boolean::valueOf); }

    private <T> T parsed(String name, Function<String, T> parse) {
        String text = getString(name);
        return text == null ? null : parse.apply(text);
    }
}
