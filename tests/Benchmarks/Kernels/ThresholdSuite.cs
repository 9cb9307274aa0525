using LHGstore.Benchmarks.Store;
using LHGstore.Benchmarks.Workloads;

namespace LHGstore.Benchmarks.Kernels;

internal static class ThresholdSuite
{
    private static readonly int[] Thresholds = [1, 15, 30, 60, 120, 240];

    public static void Run(SuiteOptions options, Measurements measurements)
    {
        var workload = Workload.Load(options);
        var store = new StoreTrial(workload, measurements);
        var kernels = new KernelTrial(workload, options.Threads, measurements);
        store.WarmUp(() => new BatchSubject(StoreSuite.OneThread));
        for (var run = 0; run < options.Runs; run++)
        {
            foreach (var threshold in Thresholds.Where(threshold => options.Includes($"T={threshold}")))
            {
                var settings = StoreSuite.OneThread with { Threshold = threshold };
                store.Measure(($"T={threshold}", () => new BatchSubject(settings)));
                store.Weigh($"T={threshold}", () => new BatchSubject(settings));
                var (plain, weighted) = kernels.Load(settings with { Partitions = options.Threads });
                using (plain)
                using (weighted)
                {
                    Array.ForEach(kernels.Kernels($"T={threshold}", plain.View(), weighted.View(), plain.NumberOf), kernel => kernel.Measure());
                }
            }
        }
    }
}
