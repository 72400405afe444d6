package gql.pie;

public final class LongMsg extends PrimitiveMessage {
    public interface Factory {
        LongMsg create();
    }

    public static final Factory factory = () -> new LongMsg(0);

    public LongMsg(long value) { setData(value); }

    public long getData() { return bits; }

    public void setData(long value) { bits = value; }
}
