package gql.pie;

/** A local number. The inner vertices come first. */
public final class Vertex<VID> {
    int index;

    public Vertex() {}

    Vertex(int index) { this.index = index; }

    public Long getValue() { return (long) index; }

    public void setValue(long value) { index = Math.toIntExact(value); }

    @Override
    public boolean equals(Object other) { return other instanceof Vertex && ((Vertex<?>) other).index == index; }

    @Override
    public int hashCode() { return index; }
}
