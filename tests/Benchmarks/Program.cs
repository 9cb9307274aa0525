using System.CommandLine;
using LHGstore.Benchmarks;
using LHGstore.Benchmarks.Cluster;
using LHGstore.Benchmarks.Kernels;
using LHGstore.Benchmarks.Pipeline;
using LHGstore.Benchmarks.Store;

RootCommand root = new("Measures LHGstore against its baselines. Compare figures only within one run.")
{
    Suite.Command("store", "Inserts, lookups, deletes and memory, on one thread.", StoreSuite.Run),
    Suite.Command("analytics", "The kernels on the live store, on static arrays, on LGstore and in QuikGraph.",
        AnalyticsSuite.Run),
    Suite.Command("threshold", "The store and the kernels for T from 1 to 240.", ThresholdSuite.Run),
    Suite.Command("pipeline", "The worker through the embedded broker, against a bare consumer.", PipelineSuite.Run),
    Suite.Command("memory", "A worker's memory before, during and after months at ten times the load.", MemorySuite.Run),
    Suite.Command("timelines", "An account's contacts in a window, by timeline and by edges.", TimelinesSuite.Run),
    Suite.Command("shards", "Memory of one member against each of two, and latency beside a backlog.", ShardsSuite.Run),
    Suite.Command("cluster", "One worker against 1, 2 and 4 members. Needs redis-server.", ClusterSuite.RunAsync),
    Subject.Command(),
    Suite.Command("graphs", "The store with sparse ids, values, defaults and a growing graph.", GraphsSuite.Run),
    Suite.Command("inputs", "The store under sorted input and awkward ids.", StoreSuite.RunInputs),
    Suite.Command("scale", "The store on the default graph and on one eight times as large.", StoreSuite.RunScale),
    Suite.Command("partitions", "Loading with one partition, two, and one per core.", StoreSuite.RunPartitions),
    Suite.Command("edges", "Measures nothing: writes the weighted graph to standard output, for other systems.",
        AnalyticsSuite.WriteEdges),
};
return await root.Parse(args).InvokeAsync(new InvocationConfiguration { ProcessTerminationTimeout = null });
