# frozen_string_literal: true

require "socket"
require "rspec/core"
require "rspec/core/formatters/console_codes"

# The adapter of `makespan test` for RSpec, which loads it through SPEC_OPTS. It runs the examples
# that the binary names, and decides nothing. docs/adapters.md has the protocol.
module MakespanAdapter
  # Lines of JSON to and from the binary.
  class Link
    def initialize(path)
      @socket = UNIXSocket.new(path)
      @process = Process.pid
    rescue SystemCallError
      abort "under `makespan test`, a command may start RSpec only once"
    end

    def tell(type, **fields)
      load_json
      @socket.write("#{@generate.call({ type: type, **fields })}\n") if Process.pid == @process
    end

    # The end of the connection counts as `stop`.
    def receive
      line = @socket.gets if Process.pid == @process
      line ? @parse.call(line.force_encoding("UTF-8")) : { "type" => "stop" }
    end

    private

    # As late as can be, so that the project chooses the library's version.
    def load_json
      return if @generate

      require "json"
      @generate = JSON.method(:generate)
      @parse = JSON.method(:parse)
    end
  end

  SOCKET = ENV.delete("MAKESPAN_SOCKET")
  PROCESS = ENV.delete("MAKESPAN_PROCESS")
  LINK = Link.new(SOCKET)
  RUNTIME = "#{RUBY_ENGINE} #{RUBY_VERSION[/\d+\.\d+/]}"
  # An RSpec that an example starts must not find us.
  ENV["SPEC_OPTS"] = ENV.delete("MAKESPAN_SPEC_OPTS")
  # Bundler gives this back to what is started in a clean environment.
  if defined?(Bundler::ORIGINAL_ENV)
    Bundler::ORIGINAL_ENV.delete_if { |name, _| name.match?(/\A(SPEC_OPTS|MAKESPAN_(SOCKET|PROCESS|SPEC_OPTS))\z/) }
    Bundler::ORIGINAL_ENV.merge!(ENV.slice("SPEC_OPTS"))
  end
  # The binary knows a runner by this, whatever wrappers it has.
  PROCESS_GROUP = Process.getpgrp

  def self.text(value)
    text = value.to_s.dup
    text.force_encoding("UTF-8") if [Encoding::BINARY, Encoding::US_ASCII].include?(text.encoding)
    text.encode("UTF-8", invalid: :replace, undef: :replace).scrub.gsub(/\e\[[\d;]*m/, "")
  end

  # Tells the binary how each example went.
  class Listener
    EVENTS = %i[example_started example_passed example_pending example_failed].freeze

    # `examples` are by id.
    def initialize(examples)
      @ids = examples.each_with_object({}.compare_by_identity) { |(id, example), ids| ids[example] = id }
    end

    def example_started(notification)
      LINK.tell("start", id: id_of(notification.example))
    end

    def example_passed(notification)
      finish(notification.example, "passed")
    end

    def example_pending(notification)
      result = notification.example.execution_result
      finish(notification.example, result.example_skipped? ? "skipped" : "xfailed", result.pending_message)
    end

    def example_failed(notification)
      finish(notification.example, "failed", notification.fully_formatted(nil).sub(/\A\n+/, ""))
    end

    private

    def id_of(example)
      @ids.fetch(example) { MakespanAdapter.text(example.id) }
    end

    def finish(example, outcome, message = nil)
      # A one-liner has its description only once it has run.
      texts = { id: id_of(example), name: example.full_description, message: message }.compact
      LINK.tell("end", outcome: outcome, seconds: example.execution_result.run_time,
                       **texts.transform_values { |value| MakespanAdapter.text(value) })
    end
  end

  # Runs some examples at a time, inside one call of the suite's hooks.
  class Session
    def initialize(configuration, groups)
      @configuration = configuration
      @groups = groups
    end

    def serve
      @configuration.reporter.report(RSpec.world.example_count(@groups)) do |reporter|
        @configuration.with_suite_hooks { take_orders(reporter) unless RSpec.world.non_example_failure }
      end
      return if !RSpec.world.non_example_failure || Reporter.has_told

      LINK.tell("error", message: "RSpec was told of a failure outside of examples")
    end

    private

    def take_orders(reporter)
      # Only now, since a suite's hook may define groups.
      @examples = examples_by_id
      reporter.register_listener(Listener.new(@examples), *Listener::EVENTS)
      list_tests
      # The binary counts the failures of all processes.
      @configuration.force(fail_fast: nil)
      Walk.new(reporter, @examples).run
    rescue SignalException => e
      # After a time-out, the binary shows where the example hung.
      File.write(SOCKET.sub(/socket\z/, "stack"), e.backtrace.join("\n"))
      raise
    end

    # RSpec gives two examples one id if another was removed between them.
    def examples_by_id
      seen = Hash.new(0)
      @groups.flat_map { |group| in_order(group) }.to_h do |example|
        count = seen[id = MakespanAdapter.text(example.id)] += 1
        [count > 1 ? "#{id} (#{count})" : id, example]
      end
    end

    def in_order(group)
      order = group.ordering_strategy
      order.order(group.filtered_examples) + order.order(group.children).flat_map { |child| in_order(child) }
    end

    def list_tests
      replay = @configuration.seed_used? ? ["--seed", @configuration.seed.to_s] : []
      limit = @configuration.fail_fast == true ? 1 : @configuration.fail_fast || nil
      LINK.tell("tests", protocol: 1, runtime: RUNTIME, max_failures: limit, replay: replay, tests: tests,
                         may_be_empty: @configuration.only_failures? || false, looks_ahead: true,
                         failure_status: @configuration.failure_exit_code & 255)
    end

    def tests
      @examples.chunk { |_, example| stretch_of(example) }.flat_map do |_, own|
        own.each_with_index.map { |it, at| describe(*it).merge(follows: at.positive?) }
      end
    end

    # The outermost group with hooks of its own around it, or else its own group.
    def stretch_of(example)
      groups = example.example_group.parent_groups
      hooked = groups.reverse.find do |group|
        %i[@before_context_hooks @after_context_hooks].any? { |name| group.hooks.instance_variable_get(name) }
      end
      hooked || groups.first
    end

    # A group that asks for an order of its own may rely on it.
    def describe(id, example)
      groups = example.example_group.parent_groups.reverse
      ordered = groups.find { |group| ![nil, :random, :rand, :global].include?(group.metadata[:order]) }
      file = example.metadata[:rerun_file_path]
      texts = { name: example.full_description, group: file, bundle: ordered&.id, file: file,
                class: file.delete_prefix("./").delete_suffix(".rb").tr("/", ".") }
      { id: id, **texts.compact.transform_values { |value| MakespanAdapter.text(value) } }
    end
  end

  # Keeps the processes of one run from writing to the same files.
  module Outputs
    def self.set_apart(configuration)
      configuration.formatters.each do |formatter|
        file = formatter.output if formatter.respond_to?(:output)
        redirect(file, formatter.class.name) if file.is_a?(File) && File.file?(file.path)
      end
    end

    def self.redirect(file, formatter)
      path = File.expand_path(file.path)
      if formatter.to_s.match?(/junit/i)
        file.reopen(File.join(File.dirname(SOCKET), "#{PROCESS}-#{file.fileno}.xml"), "w")
        LINK.tell("report", path: path, part: file.path)
      else
        stem = path.delete_suffix(ending = File.extname(path))
        file.reopen("#{stem}-#{PROCESS}#{ending}", "w")
        LINK.tell("note", message: "each process writes its own #{stem}-N#{ending} in place of #{path}")
      end
    end
  end

  # Takes the place of RSpec's loop over all groups.
  module Runner
    def run_specs(groups)
      abort "--dry-run runs no example: run RSpec without `makespan test`" if @configuration.dry_run?
      @configuration.backtrace_exclusion_patterns << Regexp.new(Regexp.escape("#{__dir__}/"))
      Outputs.set_apart(@configuration)
      Coverage.set_apart
      Session.new(@configuration, groups).serve
      # A hook may have started SimpleCov.
      Coverage.set_apart
      # So that an exit status other than 0 stands for something that we have not told.
      0
    end
  end

  # Hears of errors in loading, in the suite's hooks and in after(:context).
  module Reporter
    singleton_class.attr_accessor :has_told

    def notify_non_example_exception(exception, context)
      Reporter.has_told = true
      lines = [context, "#{exception.class}: #{exception.message}"]
      lines += RSpec.configuration.backtrace_formatter.format_backtrace(exception.backtrace || []).first(20)
      LINK.tell("error", message: lines.map { |line| MakespanAdapter.text(line) }.join("\n"))
      super
    end
  end

  RSpec::Core::Runner.prepend(Runner)
  RSpec::Core::Reporter.prepend(Reporter)
end

require_relative "makespan_coverage"
require_relative "makespan_walk"
