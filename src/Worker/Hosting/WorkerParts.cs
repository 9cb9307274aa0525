using LHGstore.Worker.Kafka;
using LHGstore.Worker.Pipeline;
using LHGstore.Worker.Settings;
using Microsoft.Extensions.Logging;

namespace LHGstore.Worker.Hosting;

/// <summary>The Kafka clients of a running worker. However many shards it holds, it has one of each.</summary>
internal sealed class WorkerParts : IDisposable
{
    private readonly Stack<IDisposable> _owned = new();

    public WorkerParts(WorkerSettings settings, string member, PipelineLoop loop, PipelineCounters counters, ILogger logger)
    {
        try
        {
            Loop = loop;
            Connections = new KafkaConnections(settings.Kafka, logger);
            Topics = Own(new TopicCatalog(settings, Connections, logger));
            Member = Own(new GroupMember(settings.Kafka, Connections));
            Input = Own(new InputConsumer(settings, Connections, loop, logger));
            Follower = Own(new OutputFollower(settings.Kafka.Topics, Connections, logger));
            Publisher = Own(new KafkaPublisher(Connections, new OutputRecords(settings.Kafka.Topics, member), counters, loop.Wake, logger));
            Starts = new StartOffsets(settings.Kafka, settings.Store.Retention, logger);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public PipelineLoop Loop { get; }

    public KafkaConnections Connections { get; }

    public TopicCatalog Topics { get; }

    public GroupMember Member { get; }

    public InputConsumer Input { get; }

    public OutputFollower Follower { get; }

    public KafkaPublisher Publisher { get; }

    public StartOffsets Starts { get; }

    /// <summary>The publisher goes before the member leaves its group, so that nothing is sent after another has taken over.</summary>
    public void Dispose()
    {
        while (_owned.TryPop(out var part))
        {
            part.Dispose();
        }
    }

    private T Own<T>(T part)
        where T : IDisposable
    {
        _owned.Push(part);
        return part;
    }
}
