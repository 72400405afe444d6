package gql.pie;

import java.util.Iterator;
import java.util.stream.IntStream;

public final class VertexRange<VID> implements Iterable<Vertex<VID>> {
    final int begin, end;

    VertexRange(int begin, int end) {
        this.begin = begin;
        this.end = end;
    }

    public long beginValue() { return begin; }

    public long endValue() { return end; }

    public long size() { return end - begin; }

    @Override
    public Iterator<Vertex<VID>> iterator() {
        return IntStream.range(begin, end).mapToObj(Vertex<VID>::new).iterator();
    }
}
