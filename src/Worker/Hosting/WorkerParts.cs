using LHGstore.Worker.Delivery;
using LHGstore.Worker.Kafka;
using LHGstore.Worker.Pipeline;
using LHGstore.Worker.Settings;
using Microsoft.Extensions.Logging;

namespace LHGstore.Worker.Hosting;

/// <summary>The Kafka clients of a running worker. However many shards it holds, it has one of each.</summary>
internal sealed class WorkerParts : IDisposable
{
    private static readonly TimeSpan LongestClose = TimeSpan.FromSeconds(6);

    private readonly OpenClients _owned;

    public WorkerParts(
        WorkerSettings settings, string member, PipelineLoop loop, PipelineCounters counters, ILogger logger)
    {
        _owned = new OpenClients(LongestClose, logger);
        try
        {
            Loop = loop;
            Connections = new KafkaConnections(settings.Kafka, logger);
            Topics = new WorkerTopics(WorkerTopics.UsedBy(settings), logger);
            Catalog = _owned.Add(new TopicCatalog(Topics, settings.Store, Connections, logger));
            Member = _owned.Add(new GroupMember(settings.Kafka, Connections));
            Input = _owned.Add(new InputConsumer(settings, Connections, loop, logger));
            Tables = Topics.All.Where(topic => topic.Use == TopicUse.Table)
                .ToDictionary(
                    topic => topic.Name, topic => _owned.Add(new SharedTable(topic.Name, Topics, Connections)));
            Follower = _owned.Add(new OutputFollower(Topics, Tables, Connections, logger));
            var records = new OutputRecords(settings.Kafka.Topics, member);
            Publisher = _owned.Add(new KafkaPublisher(Connections, Topics, records, counters, loop.Wake, logger));
            Watermarks = new Watermarks(Member, Catalog, Connections);
            Starts = new StartOffsets(settings, Member, Catalog, Connections, logger);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public PipelineLoop Loop { get; }

    public KafkaConnections Connections { get; }

    public WorkerTopics Topics { get; }

    public TopicCatalog Catalog { get; }

    /// <summary>By the topic's name.</summary>
    public IReadOnlyDictionary<string, SharedTable> Tables { get; }

    public Watermarks Watermarks { get; }

    public GroupMember Member { get; }

    public InputConsumer Input { get; }

    public OutputFollower Follower { get; }

    public KafkaPublisher Publisher { get; }

    public StartOffsets Starts { get; }

    /// <summary>The publisher goes before the member leaves its group, so nothing is sent after a takeover.</summary>
    public void Dispose() => _owned.Dispose();
}
