using System.Numerics;
using LHGstore.Benchmarks.Workloads;
using LHGstore.Engine;

namespace LHGstore.Benchmarks.Store;

/// <summary>
/// Batch calls, single calls and the dictionary, away from the store suite's graph and settings. A subject is named
/// <c>case/store</c>, and <c>--only</c> takes cases or such names.
/// </summary>
internal static class GraphsSuite
{
    public static void Run(SuiteOptions options, Measurements measurements)
    {
        var shuffled = new Lazy<Workload>(() => Workload.Load(options));
        var oneThread = StoreSuite.OneThread;
        (string Name, Func<Workload> Load, Stores Stores)[] cases =
        [
            ("plain", () => shuffled.Value, Plain(oneThread)),
            ("sparse-ids", () => shuffled.Value.WithIds(Workload.Mix), Plain(oneThread)),
            ("defaults", () => shuffled.Value, Plain(new GraphOptions())),
            ("doubles", () => shuffled.Value, WithValues<double>(oneThread)),
            ("floats", () => shuffled.Value, WithValues<float>(oneThread)),
            ("in-order", () => Workload.LoadInOrder(options), Plain(oneThread)),
        ];
        measurements.Note("sparse-ids spreads ids over 64 bits. defaults is directed, with a partition for each core.");
        measurements.Note("doubles and floats have values. in-order is a growing graph, or the file unshuffled.");
        foreach (var (name, load, stores) in cases)
        {
            (string Name, Func<IStoreSubject> Create)[] subjects =
            [
                ($"{name}/lhgstore", stores.Batches),
                ($"{name}/lhgstore-single", stores.Single),
                ($"{name}/dictionary", stores.Dictionary),
            ];
            subjects = Array.FindAll(subjects, subject => options.Includes(name) || options.Includes(subject.Name));
            if (subjects.Length > 0)
            {
                var trial = new StoreTrial(load(), measurements);
                var entrants = Array.ConvertAll(subjects, subject => new Entrant(subject.Name, trial, subject.Create));
                Measure(trial, entrants, options);
            }
        }
    }

    private static void Measure(StoreTrial trial, Entrant[] entrants, SuiteOptions options)
    {
        Array.ForEach(entrants, entrant => trial.WarmUp(entrant.Create));
        Array.ForEach(entrants, entrant => trial.Weigh(entrant.Name, entrant.Create));
        for (var run = 0; run < options.Runs; run++)
        {
            StoreTrial.Measure(entrants);
        }
    }

    private static Stores Plain(GraphOptions options) => new(
        () => new BatchSubject<NoValue>(options),
        () => new SingleCallSubject<GraphCalls>(new(new Graph(options))),
        () => new SingleCallSubject<DictionaryCalls>(DictionaryCalls.Create(options.Directed)));

    private static Stores WithValues<T>(GraphOptions options)
        where T : unmanaged, INumber<T> => new(
        () => new BatchSubject<T>(options),
        () => new SingleCallSubject<WeightedGraphCalls<T>>(new(new Graph<T>(options))),
        () => new SingleCallSubject<WeightedDictionaryCalls<T>>(new([])));

    private sealed record Stores(
        Func<IStoreSubject> Batches, Func<IStoreSubject> Single, Func<IStoreSubject> Dictionary);
}
