package gql.pie;

import java.lang.reflect.Constructor;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.Type;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.HashMap;
import java.util.Map;

/** What gql calls. It is no part of a program's interface. */
@SuppressWarnings({"rawtypes", "unchecked"})
public final class Runner {
    public static final int VERSION = 1;

    public interface Host {
        String config(String name);

        long find(String nameOrKey);

        ByteBuffer[] keys();

        long reduce(int how, boolean isInteger, long bits);
    }

    private final ParallelMessageManager messages;
    private final IFragment fragment;
    private final ParallelAppBase app;
    private final ParallelContextBase context;
    private boolean hasBegun;

    public Runner(Host host, String[] classes, long[] sizes, ByteBuffer[] arrays) throws ReflectiveOperationException {
        Map<Class<?>, Class<?>> contexts = new HashMap<>();
        for (String name : classes) {
            Class<?> own = Class.forName(name, false, Runner.class.getClassLoader());
            for (Type each : own.getGenericInterfaces()) {
                if (each instanceof ParameterizedType && ((ParameterizedType) each).getRawType() == ParallelAppBase.class) {
                    contexts.put(own, (Class<?>) ((ParameterizedType) each).getActualTypeArguments()[4]);
                }
            }
        }
        if (contexts.size() != 1) {
            throw new IllegalStateException("one class must implement ParallelAppBase, not " + contexts.size());
        }
        Class<?> appClass = contexts.keySet().iterator().next();
        fragment = new IFragment(host, sizes, arrays);
        messages = new ParallelMessageManager(
                fragment, IFragment.view(arrays[7]).asLongBuffer(), IFragment.view(arrays[8]).asLongBuffer());
        app = (ParallelAppBase) instance(appClass);
        context = (ParallelContextBase) instance(contexts.get(appClass));
        if (app instanceof Communicator) ((Communicator) app).host = host;
        context.Init(fragment, messages, new JSONObject(host));
    }

    public void step(ByteBuffer inbox) {
        messages.inbox = IFragment.view(inbox).asLongBuffer();
        messages.flags = 0;
        if (hasBegun) app.IncEval(fragment, context, messages);
        else app.PEval(fragment, context, messages);
        hasBegun = true;
    }

    public long[] counts() { return messages.counts(); }

    public void drain(ByteBuffer into) { messages.drain(into.order(ByteOrder.nativeOrder()).asLongBuffer()); }

    public int flags() { return messages.flags; }

    public boolean isInteger() { return ((VertexDataContext) context).data().isInteger; }

    public long[] finish() {
        context.Output(fragment);
        System.out.flush();
        return ((VertexDataContext) context).data().bits;
    }

    private static Object instance(Class<?> type) throws ReflectiveOperationException {
        Constructor<?> constructor = type.getDeclaredConstructor();
        constructor.setAccessible(true);
        return constructor.newInstance();
    }
}
