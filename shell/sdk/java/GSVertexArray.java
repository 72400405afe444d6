package gql.pie;

import java.util.Arrays;

/** A Double or a Long for each local vertex, at first 0. */
public final class GSVertexArray<T extends Number> {
    final long[] bits;
    final boolean isInteger;

    GSVertexArray(int count, boolean isInteger) {
        bits = new long[count];
        this.isInteger = isInteger;
    }

    @SuppressWarnings("unchecked")
    public T get(long index) {
        if (isInteger) return (T) Long.valueOf(bits[(int) index]);
        return (T) Double.valueOf(Double.longBitsToDouble(bits[(int) index]));
    }

    public T get(Vertex<Long> vertex) { return get(vertex.index); }

    public void set(long index, T value) { bits[(int) index] = bitsOf(value); }

    public void set(Vertex<Long> vertex, T value) { set(vertex.index, value); }

    public void setValue(Vertex<Long> vertex, T value) { set(vertex.index, value); }

    public void setValue(T value) { Arrays.fill(bits, bitsOf(value)); }

    private long bitsOf(T value) {
        return isInteger ? value.longValue() : Double.doubleToRawLongBits(value.doubleValue());
    }
}
