package gql.pie;

import java.nio.DoubleBuffer;
import java.nio.IntBuffer;
import java.util.Iterator;

public final class AdjList<VID, EDATA> implements Iterable<Nbr<VID, EDATA>> {
    private final IFragment.Rows rows;
    private final int begin, end;

    AdjList(IFragment.Rows rows, int vertex) {
        this.rows = rows;
        begin = (int) rows.offsets.get(vertex);
        end = (int) rows.offsets.get(vertex + 1);
    }

    public long size() { return end - begin; }

    public Iterable<Nbr<VID, EDATA>> iterable() { return this; }

    @Override
    public Iterator<Nbr<VID, EDATA>> iterator() { return new Cursor<>(rows, begin, end); }

    private static final class Cursor<VID, EDATA> implements Iterator<Nbr<VID, EDATA>> {
        private final IntBuffer targets;
        private final DoubleBuffer weights;
        private final int end;
        private int edge;

        Cursor(IFragment.Rows rows, int begin, int end) {
            targets = rows.targets;
            weights = rows.weights;
            this.end = end;
            edge = begin;
        }

        @Override
        public boolean hasNext() { return edge < end; }

        @Override
        public Nbr<VID, EDATA> next() { return new Nbr<>(weights, edge, targets.get(edge++)); }
    }
}
