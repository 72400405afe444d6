package gql.pie;

public final class DoubleMsg extends PrimitiveMessage {
    public interface Factory {
        DoubleMsg create();
    }

    public static final Factory factory = () -> new DoubleMsg(0);

    public DoubleMsg(double value) { setData(value); }

    public double getData() { return Double.longBitsToDouble(bits); }

    public void setData(double value) { bits = Double.doubleToRawLongBits(value); }
}
