package gql.pie;

import java.nio.DoubleBuffer;

/** An edge, as seen from one end. Its data is the weight of the CALL as a Double, or else 1. */
public final class Nbr<VID, EDATA> {
    private final DoubleBuffer weights;
    private final int edge, target;

    Nbr(DoubleBuffer weights, int edge, int target) {
        this.weights = weights;
        this.edge = edge;
        this.target = target;
    }

    public Vertex<VID> neighbor() { return new Vertex<>(target); }

    @SuppressWarnings("unchecked")
    public EDATA data() { return (EDATA) Double.valueOf(weights == null ? 1.0 : weights.get(edge)); }
}
