using System.Collections;
using System.Diagnostics.CodeAnalysis;

namespace LHGstore.Analytics.Algorithms;

/// <summary>A kernel's result by vertex id, in ascending order of id. It is a copy, so it outlives changes to the graph.</summary>
internal sealed class VertexValues<T>(long[] ids, T[] values) : IReadOnlyDictionary<long, T>
{
    public int Count => ids.Length;

    public IEnumerable<long> Keys => Array.AsReadOnly(ids);

    public IEnumerable<T> Values => Array.AsReadOnly(values);

    public T this[long key] => TryGetValue(key, out var value) ? value : throw new KeyNotFoundException($"There is no vertex {key}.");

    public bool ContainsKey(long key) => TryGetValue(key, out _);

    public bool TryGetValue(long key, [MaybeNullWhen(false)] out T value)
    {
        var at = Array.BinarySearch(ids, key);
        value = at >= 0 ? values[at] : default;
        return at >= 0;
    }

    public IEnumerator<KeyValuePair<long, T>> GetEnumerator() => ids.Zip(values, KeyValuePair.Create).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}
