package gql.pie;

/** Holds the values. Those of the inner vertices are the result. */
public abstract class VertexDataContext<FRAG extends IFragment<?, ?, ?, ?>, T extends Number> {
    private GSVertexArray<T> data;

    /** Call it in Init, with Double.class or Long.class. The outer vertices always have values too. */
    protected void createFFIContext(FRAG fragment, Class<T> type, boolean includeOuter) {
        if (type != Double.class && type != Long.class) throw new IllegalArgumentException("values are Double or Long");
        data = new GSVertexArray<>((int) fragment.getVerticesNum(), type == Long.class);
    }

    public GSVertexArray<T> data() {
        if (data == null) throw new IllegalStateException("Init must call createFFIContext");
        return data;
    }
}
