package gql.pie;

import java.lang.reflect.Constructor;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.Type;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;

/** What gql calls. It is no part of a program's interface. */
@SuppressWarnings({"rawtypes", "unchecked"})
public final class Runner {
    public static final int VERSION = 1;
    private static final Set<Thread> FIRST_THREADS = Thread.getAllStackTraces().keySet();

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

    /** A long[] or a double[]. */
    public Object finish() {
        context.Output(fragment);
        System.out.flush();
        return ((VertexDataContext) context).data().values();
    }

    /** Whether nothing of a run can reach the next: the classes have no static variables, and no thread is left. */
    public static boolean leavesNothing(String[] classes) throws ClassNotFoundException {
        for (String name : classes) {
            for (Field field : Class.forName(name, false, Runner.class.getClassLoader()).getDeclaredFields()) {
                boolean isConstant = Modifier.isFinal(field.getModifiers())
                        && (field.getType().isPrimitive() || field.getType() == String.class);
                if (Modifier.isStatic(field.getModifiers()) && !isConstant) return false;
            }
        }
        return Thread.getAllStackTraces().keySet().stream()
                .allMatch(each -> each == Thread.currentThread() || FIRST_THREADS.contains(each));
    }

    private static Object instance(Class<?> type) throws ReflectiveOperationException {
        Constructor<?> constructor = type.getDeclaredConstructor();
        constructor.setAccessible(true);
        return constructor.newInstance();
    }
}
