package gql.pie;

/** The constructors, under the names that programs for ArcGraph use. */
public final class FFITypeFactoryhelper {
    private FFITypeFactoryhelper() {}

    public static DoubleMsg newDoubleMsg(double value) { return new DoubleMsg(value); }

    public static LongMsg newLongMsg(long value) { return new LongMsg(value); }

    public static Vertex<Long> newVertexLong() { return new Vertex<>(); }
}
