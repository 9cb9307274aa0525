using LHGstore.Benchmarks.Workloads;
using LHGstore.Engine;
using LHGstore.Engine.Graphs;

namespace LHGstore.Benchmarks.Store;

/// <summary>The paper's workloads A, B and C, and deletes, on one graph. Every count that a store gives is checked.</summary>
internal sealed class StoreTrial
{
    private const int SampledOperations = 200_000;
    private const int MostLookups = 5_000_000;

    private readonly Edge[] _edges;
    private readonly Edge[] _lookups;
    private readonly Edge[] _mixedLookups;
    private readonly int _preloaded;
    private readonly Measurements _measurements;

    public StoreTrial(Workload workload, Measurements measurements)
    {
        _edges = workload.Edges;
        _lookups = workload.Lookups(Math.Min(_edges.Length, MostLookups), _edges.Length);
        _preloaded = _edges.Length / 5 * 4;
        _mixedLookups = workload.Lookups(Math.Min(_edges.Length - _preloaded, MostLookups), _preloaded);
        _measurements = measurements;
        measurements.Note("A, B, C and delete are operations a second. An operation is one undirected edge, stored in both directions.");
    }

    /// <summary>Runs a small graph through a subject until the runtime has compiled its code fully.</summary>
    public void WarmUp(Func<IStoreSubject> create)
    {
        var edges = _edges.AsSpan(0, Math.Min(_edges.Length, 1 << 20));
        for (var round = 0; round < 2; round++)
        {
            using var store = create();
            for (var start = 0; start + 1024 <= edges.Length; start += 1024)
            {
                store.Add(edges.Slice(start, 768));
                store.Alternate(edges.Slice(start + 768, 256), edges.Slice(start, 256));
                store.Find(edges.Slice(start / 2, 256));
                store.Remove(edges.Slice(start / 2, 128));
            }
        }
    }

    public void Measure(string subject, Func<IStoreSubject> create)
    {
        var before = Measurements.ResidentBytes();
        long bytes;
        double lookups, deletes;
        using (var store = create())
        {
            _measurements.Add(subject, "A", Rate(_edges.Length, _edges.Length, () => store.Add(_edges)));
            bytes = Measurements.ResidentBytes() - before;
            lookups = Rate(_lookups.Length, _lookups.Length / 2, () => store.Find(_lookups));
            deletes = Rate(_edges.Length, _edges.Length, () => store.Remove(_edges));
            Suite.Check(0, store.Find(_lookups.AsSpan(0, _lookups.Length / 100)), "Edges found after all were deleted");
        }

        GC.Collect();
        using (var store = create())
        {
            var count = _mixedLookups.Length;
            store.Add(_edges.AsSpan(0, _preloaded));
            _measurements.Add(subject, "B", Rate(2 * count, count + (count / 2), () => store.Alternate(_edges.AsSpan(_preloaded, count), _mixedLookups)));
        }

        Record(subject, lookups, deletes, bytes);
    }

    /// <summary>LGstore pays a vertex's degree for each operation, so it is loaded in bulk to each workload's midpoint and sampled.</summary>
    public void SampleFlat(string subject, Workload workload)
    {
        var count = Math.Min(SampledOperations, _edges.Length / 20) & ~1;
        var (half, most) = (_edges.Length / 2, _edges.Length / 10 * 9);
        SingleCallSubject<FlatCalls> Load(int edges) => new(new FlatCalls(new FlatGraph<FlatEdge>(_edges.AsSpan(0, edges))));
        double deletes;
        using (var store = Load(half))
        {
            _measurements.Add(subject, "A", Rate(count, count, () => store.Add(_edges.AsSpan(half, count))));
            deletes = Rate(count, count, () => store.Remove(_edges.AsSpan(half / 2, count)));
        }

        var lookups = workload.Lookups(count, most);
        count = lookups.Length;
        using (var store = Load(most))
        {
            _measurements.Add(subject, "B", Rate(2 * count, count + (count / 2), () => store.Alternate(_edges.AsSpan(most, count), lookups)));
        }

        var before = Measurements.ResidentBytes();
        using (var store = Load(_edges.Length))
        {
            var bytes = Measurements.ResidentBytes() - before;
            Record(subject, Rate(count, count / 2, () => store.Find(lookups)), deletes, bytes);
        }

        _measurements.Note($"{subject} is sampled: {count:N0} edges a workload, after a bulk load of 50% (A, delete), 90% (B) or 100% (C).");
    }

    private static double Rate(int operations, int expected, Func<int> work)
    {
        var actual = 0;
        var seconds = Measurements.Seconds(() => actual = work());
        Suite.Check(expected, actual, "Edges added, found or removed");
        return operations / seconds;
    }

    private void Record(string subject, double lookups, double deletes, long bytes)
    {
        _measurements.Add(subject, "C", lookups);
        _measurements.Add(subject, "delete", deletes);
        _measurements.Add(subject, "bytes-per-edge", (double)bytes / _edges.Length);
    }
}
